// The benchmark nozzle of the US Food and Drug Administration, in metres, along z.
// A cone leads to a throat of radius 2 mm, which opens suddenly at z = 0.
// gmsh -3 nozzle.geo -setnumber h 0.0008
SetFactory("OpenCASCADE");
DefineConstant[ h = 0.0008 ];
wide = 0.006; narrow = 0.002; first = -0.095; last = 0.11;
Cylinder(1) = {0, 0, first, 0, 0, -0.062685 - first, wide};
Cone(2) = {0, 0, -0.062685, 0, 0, 0.022685, wide, narrow};
Cylinder(3) = {0, 0, -0.04, 0, 0, 0.04, narrow};
Cylinder(4) = {0, 0, 0, 0, 0, last, wide};
BooleanUnion(5) = { Volume{1}; Delete; }{ Volume{2:4}; Delete; };
e = 1e-5;
inlet() = Surface In BoundingBox{-1, -1, first - e, 1, 1, first + e};
outlet() = Surface In BoundingBox{-1, -1, last - e, 1, 1, last + e};
wall() = Surface{:};
wall() -= {inlet(), outlet()};
Physical Surface("inlet") = inlet();
Physical Surface("outlet") = outlet();
Physical Surface("wall") = wall();
Physical Volume("fluid") = {5};

// The cells have the size h in the jet, and grow away from it and downstream.
Field[1] = MathEval;
Field[1].F = Sprintf("%g * (1 + 375 * Max(0, Sqrt(x*x + y*y) - 0.002) + 5 * Max(0, z))", h);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromPoints = 0;
Mesh.ElementOrder = 2;
