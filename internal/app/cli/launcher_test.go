package cli

import "testing"

func TestHelpNeedsNoMPILibrary(t *testing.T) {
	const absent = " --mpi-library libabsent.so"
	t.Setenv("PMI_SIZE", "4")
	t.Setenv("PMI_RANK", "0")
	expect(t, "--help"+absent, 0, "Examples")
	expect(t, "--version"+absent, 0, "none (")
	t.Setenv("PMI_RANK", "1")
	if text := expect(t, "--help"+absent, 0, ""); text != "" {
		t.Errorf("rank 1 printed %q", text)
	}
}

func TestIgnoredLibraryGetsANote(t *testing.T) {
	expect(t, "--mpi-library libabsent.so", 0, "--mpi-library is ignored")
}
