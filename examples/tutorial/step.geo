// A channel that widens at a step, in millimetres.
// gmsh -3 step.geo -o step.msh
SetFactory("OpenCASCADE");
DefineConstant[ h = 0.3 ];
Box(1) = {-2, 1, 0, 2, 1, 2};
Box(2) = {0, 0, 0, 8, 2, 2};
BooleanUnion(3) = { Volume{1}; Delete; }{ Volume{2}; Delete; };

e = 1e-3;
inlet() = Surface In BoundingBox {-2 - e, -e, -e, -2 + e, 2 + e, 2 + e};
outlet() = Surface In BoundingBox {8 - e, -e, -e, 8 + e, 2 + e, 2 + e};
step() = Surface In BoundingBox {-e, -e, -e, e, 1 + e, 2 + e};
wall() = Surface {:};
wall() -= {inlet(), outlet(), step()};

Physical Surface("inlet") = inlet();
Physical Surface("outlet") = outlet();
Physical Surface("step") = step();
Physical Surface("wall") = wall();
Physical Volume("water") = {3};

MeshSize{ Point{:} } = h;
MeshSize{ PointsOf{ Surface{step()}; } } = h / 2;
