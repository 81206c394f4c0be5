package cli

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"os"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// A job holds a lock on a file in its output folder. On NFS the lock of a node
// that has died can outlive it, so the holder also writes who it is, with a
// count that it raises while it lives.

// missedBeats is the silence after which a holder on another machine counts as dead.
const missedBeats = 6

// beatTime is the time between two signs of life.
var beatTime = 10 * time.Second

var errInUse = errors.New("the folder is in use")

// holder is the content of the lock file.
type holder struct {
	Machine  string `json:"machine"`
	SlurmJob string `json:"slurm_job"`
	Restarts int    `json:"restarts"`
	Beat     int64  `json:"beat"`
}

func thisHolder() holder {
	name, _ := os.Hostname()
	boot, _ := os.ReadFile("/proc/sys/kernel/random/boot_id") // a machine forgets its locks when it restarts
	restarts, _ := strconv.Atoi(os.Getenv("SLURM_RESTART_COUNT"))
	return holder{Machine: name + " " + strings.TrimSpace(string(boot)), SlurmJob: os.Getenv("SLURM_JOB_ID"), Restarts: restarts}
}

// readHolder opens the file anew, which makes NFS fetch it. The holder is zero if it does not say.
func readHolder(path string) (h holder) {
	text, _ := os.ReadFile(path)
	if json.Unmarshal(text, &h) != nil {
		return holder{}
	}
	return h
}

// folderLock is a lock that is held.
type folderLock struct {
	file          *os.File
	stop, stopped chan struct{}
}

// lockFolder returns errInUse if a living job holds the lock.
func lockFolder(path string, note func(format string, args ...any)) (*folderLock, error) {
	file, err := openLocked(path)
	if errors.Is(err, errInUse) && holderIsDead(path, note) {
		note("note: %s was left locked by a job that is no longer running: taking it over", path)
		file, err = replaceLocked(path)
	}
	if err != nil {
		return nil, err
	}
	l := &folderLock{file, make(chan struct{}), make(chan struct{})}
	me := thisHolder()
	_ = file.Truncate(0)
	l.write(me)
	go l.beat(me)
	return l, nil
}

func openLocked(path string) (*os.File, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil {
		return nil, err
	}
	// Any other error means a file system without locks, as on some clusters.
	if errors.Is(syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB), syscall.EWOULDBLOCK) {
		return nil, errors.Join(errInUse, file.Close())
	}
	return file, nil
}

// replaceLocked puts a new file, which is locked already, in the place of one whose lock cannot be broken.
func replaceLocked(path string) (*os.File, error) {
	fresh := path + "." + rand.Text()
	file, err := openLocked(fresh)
	if err != nil {
		return nil, err
	}
	if err := os.Rename(fresh, path); err != nil {
		return nil, errors.Join(err, file.Close(), os.Remove(fresh))
	}
	return file, nil
}

func holderIsDead(path string, note func(format string, args ...any)) bool {
	me, other := thisHolder(), readHolder(path)
	switch {
	case other.Machine == "" || other.Machine == me.Machine:
		return false // this machine's own locks end with their processes
	case me.SlurmJob != "" && other.SlurmJob == me.SlurmJob && other.Restarts < me.Restarts:
		return true // this job, before it was requeued
	}
	host, _, _ := strings.Cut(other.Machine, " ")
	note("%s is locked by a job on %s: waiting up to %v for a sign of life", path, host, missedBeats*beatTime)
	const looksPerBeat = 10
	for range missedBeats * looksPerBeat {
		time.Sleep(beatTime / looksPerBeat)
		if readHolder(path) != other {
			return false
		}
	}
	return true
}

// write never shortens the text. Its errors are left to the results to report.
func (l *folderLock) write(h holder) {
	text, _ := json.Marshal(h)
	_, _ = l.file.WriteAt(text, 0)
}

func (l *folderLock) beat(me holder) {
	defer close(l.stopped)
	for {
		_ = l.file.Sync() // NFS would keep it back
		select {
		case <-l.stop:
			return
		case <-time.After(beatTime):
			me.Beat++
			l.write(me)
		}
	}
}

func (l *folderLock) release() {
	close(l.stop)
	<-l.stopped
	_ = l.file.Truncate(0)
	_ = l.file.Close()
}
