package lnks

import "testing"

func TestAPlateauIsJudgedByTheLongestSolve(t *testing.T) {
	for longest, want := range map[int]int{0: 111, 300: 311} {
		p := pace{longest: longest}
		p.begin()
		for residual := 1.0; !p.count(residual, false); {
			if p.iterations == 9 {
				residual = 0.4
			}
		}
		if p.iterations != want || p.hopeless() {
			t.Errorf("after a solve of %d, a plateau from the tenth iteration stagnates at %d, want %d", longest, p.iterations, want)
		}
	}
}

func TestFirmnessHoldsWhileTheResidualGrowsAndEndsAtZero(t *testing.T) {
	var f firmness
	if !f.raise() {
		t.Fatal("no firmness follows a first failure")
	}
	f.relax(2)
	if f != firstFirmness {
		t.Errorf("it is %g after a step that doubled the residual", f)
	}
	for range 4 {
		f.relax(0.1)
	}
	if f != 0 {
		t.Errorf("it is still %g after four good steps", f)
	}
}
