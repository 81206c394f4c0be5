#!/bin/sh
# Prints the iterations that other units, awkward meshes and cheap controls take.
# It needs gmsh and lnks-stokes on the path.
set -eu
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cp "$(dirname "$0")"/cases/* "$work"
cd "$work"

# try TITLE CASE CASE_EDIT GEO_EDIT [GMSH OPTION...]: the edits are sed scripts.
try() {
	title=$1
	sed "$3" "$2.toml" >try.toml
	sed "$4" "$2.geo" >try.geo
	shift 4
	gmsh -3 try.geo -o try.msh -v 1 "$@"
	lnks-stokes try.toml --mesh try.msh --ranks 1 --quiet --json |
		sed -E "s/.*\"status\":\"([a-z-]+)\".*\"states\":([0-9]+).*\"iterations\":([0-9]+).*/$title: \2 states, \3 iterations, \1/"
}

try "duct" duct "" ""
try "duct in millimetres, viscosity 1e-6" duct \
	's/viscosity = 1.0/viscosity = 1e-6/; s/rho = 1.0/rho = 1e3/; s/0.41/0.41e-3/g' "" -setnumber Mesh.ScalingFactor 1e-3
try "duct, viscosity 1e6" duct 's/viscosity = 1.0/viscosity = 1e6/' ""
try "duct, graded 20 to 1" duct "" 's|h / 3|h / 20|' -setnumber h 0.25
try "duct, rho 1e-6" duct 's/rho = 1.0/rho = 1e-6/' ""
try "pipe" pipe "" ""
try "pipe, 1e6 from the origin" pipe "" 's/{0, 0, 0, 4,/{1e6, 0, 0, 4,/'
try "pipe, 50 diameters long" pipe "" 's/{0, 0, 0, 4,/{0, 0, 0, 100,/' -setnumber h 0.6
try "pipe, rho 1e-6" pipe 's/rho = 1.0/rho = 1e-6/' ""
