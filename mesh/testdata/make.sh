#!/bin/sh
# Remakes the fixtures from blocks.geo and mixed.geo, in the ways that Gmsh, VTK and meshio can save a mesh.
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
grep -v '^Physical' blocks.geo >ungrouped.geo
for version in 22 41; do
	save "$version-shares" -format "msh$version" -part 2 -string 'Mesh.PartitionOldStyleMsh2 = 0;'
	gmsh -v 1 -3 blocks.geo -format "msh$version" -part 2 -part_split -o "piece-$version.msh"
	gmsh -v 1 -3 ungrouped.geo -format "msh$version" -o "elementary-$version.msh"
	gmsh -v 1 -3 ungrouped.geo -format "msh$version" -part 2 -o "elementary-$version-partitioned.msh"
done
for order in 1 2 3; do
	gmsh -v 1 -3 ungrouped.geo -order "$order" -o "elementary-order$order.mesh"
done
rm ungrouped.geo

mixed() {
	name=$1
	shift
	gmsh -v 1 -3 mixed.geo "$@" -o "mixed-$name"
}
mixed 22.msh -format msh22
mixed 41-binary.msh -bin
mixed order2.msh -order 2 -format msh22
mixed order3.msh -order 3 -format msh22 -string 'Mesh.SecondOrderIncomplete = 1;'
/usr/bin/python3 make_vtu.py
