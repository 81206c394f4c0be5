#!/bin/sh
# Remakes the fixtures from blocks.geo, in each way that Gmsh can save a mesh.
set -eu
cd "$(dirname "$0")"
save() {
	name=$1
	shift
	gmsh -v 1 -3 blocks.geo "$@" -o "blocks-$name.msh"
}
for version in 22 40 41; do
	save "$version" -format "msh$version"
	save "$version-parametric" -format "msh$version" -order 2 -save_parametric
	save "$version-partitioned" -format "msh$version" -part 3 -part_ghosts
done
for version in 22 41; do
	save "$version-binary" -format "msh$version" -bin
	save "$version-binary-parametric" -format "msh$version" -bin -order 2 -save_parametric
	save "$version-binary-partitioned" -format "msh$version" -bin -part 3 -part_ghosts
done
save 22-topology -format msh22 -save_topology
save 41-all -format msh41 -save_all
save 41-cubic -format msh41 -order 3
