// A vessel 10 mm wide that enters along x and turns by 60° about the z axis, in millimetres.
// gmsh -3 -order 2 vessel.geo -o vessel.msh
SetFactory("OpenCASCADE");
DefineConstant[ h = 1.4 ];
radius = 5; bend = 20; straight = 15; angle = Pi/3;
Disk(1) = {-straight, 0, 0, radius};
Rotate {{0, 1, 0}, {-straight, 0, 0}, Pi/2} { Surface{1}; }
first() = Extrude {straight, 0, 0} { Surface{1}; };
turn() = Extrude {{0, 0, 1}, {0, bend, 0}, angle} { Surface{first(0)}; };
last() = Extrude {straight*Cos(angle), straight*Sin(angle), 0} { Surface{turn(0)}; };
wall() = Abs(CombinedBoundary{ Volume{:}; });
wall() -= {1, last(0)};
Physical Surface("inlet") = {1};
Physical Surface("outlet") = {last(0)};
Physical Surface("wall") = wall();
Physical Volume("blood") = Volume{:};
Mesh.MeshSizeMin = h;
Mesh.MeshSizeMax = h;
