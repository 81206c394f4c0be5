package stokes

// Cylinder returns the case for the mesh of mesh.Duct: least dissipation, by
// suction and blowing on the downstream half of the cylinder.
//
// With reynolds = 0 it is Stokes flow with ν = 1 and a peak inflow of 1.
// Otherwise it is the Navier-Stokes flow of Schäfer and Turek's benchmark, with
// a peak inflow of 0.45, and Re = 0.2·0.1/ν from the mean inflow and the diameter.
func Cylinder(reynolds float64) Case {
	const inlet, outlet, wall, front, back = 1, 2, 3, 4, 5
	const height, diameter = 0.41, 0.1
	c, peak := Case{Viscosity: 1, Objective: Dissipation, Rho: 1}, 1.0
	if reynolds != 0 {
		peak = 0.45
		c.NavierStokes, c.Viscosity = true, 4*peak/9*diameter/reynolds
	}
	inflow := func(x [3]float64) [3]float64 {
		y, z := x[1]/height, x[2]/height
		return [3]float64{16 * peak * y * (1 - y) * z * (1 - z)}
	}
	c.Boundaries = map[int]Condition{
		inlet: {Kind: Velocity, Value: inflow}, outlet: {Kind: Outflow},
		wall: {Kind: Wall}, front: {Kind: Wall}, back: {Kind: Control},
	}
	return c
}

// Poiseuille returns the case for the mesh of mesh.Pipe: match a parabolic
// profile by choosing the velocity on the wall.
//
// With reynolds = 0 it is Stokes flow with ν = 1. Otherwise it is Navier-Stokes
// flow with Re = 0.5·2/ν from the mean velocity and the diameter.
func Poiseuille(reynolds float64) Case {
	const inlet, outlet, wall = 1, 2, 3
	profile := func(x [3]float64) [3]float64 { return [3]float64{1 - x[1]*x[1] - x[2]*x[2]} }
	c := Case{Viscosity: 1, Objective: Tracking, Rho: 1, Target: profile, Boundaries: map[int]Condition{
		inlet: {Kind: Velocity, Value: profile}, outlet: {Kind: Outflow}, wall: {Kind: Control},
	}}
	if reynolds != 0 {
		c.NavierStokes, c.Viscosity = true, 1/reynolds
	}
	return c
}
