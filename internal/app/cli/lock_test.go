package cli

import (
	"path/filepath"
	"testing"
	"time"
)

// The stand-in for a lock that an NFS server keeps is one that this process
// holds in the name of another machine.
func TestLockOfAnotherMachine(t *testing.T) {
	defer func(usual time.Duration) { beatTime = usual }(beatTime)
	t.Setenv("SLURM_JOB_ID", "7")
	t.Setenv("SLURM_RESTART_COUNT", "1")
	for name, c := range map[string]struct {
		holder   holder
		alive    bool
		beatTime time.Duration
		status   int
		says     string
	}{
		"dead":     {holder{Machine: "node9 1", SlurmJob: "6"}, false, 10 * time.Millisecond, 0, "taking it over"},
		"requeued": {holder{Machine: "node9 1", SlurmJob: "7"}, false, time.Hour, 0, "taking it over"},
		"alive":    {holder{Machine: "node9 1", SlurmJob: "7", Restarts: 1}, true, time.Second, 2, "still running"},
		"nameless": {holder{}, false, time.Hour, 2, "still running"},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			beatTime = c.beatTime
			file, err := openLocked(filepath.Join(dir, lockFile))
			if err != nil {
				t.Fatal(err)
			}
			other := &folderLock{file, make(chan struct{}), make(chan struct{})}
			other.write(c.holder)
			if c.alive {
				go other.beat(c.holder)
			} else {
				close(other.stopped)
			}
			defer other.release()
			expect(t, "--out "+dir, c.status, c.says)
		})
	}
}
