// A vessel that branches twice, in no common plane. Its trunk has radius 1.
// gmsh -3 vessel.geo -setnumber h 0.12
SetFactory("OpenCASCADE");
DefineConstant[ h = 0.12 ];
Cylinder(1) = {0, 0, 0, 6, 0, 0, 1};
Sphere(2) = {6, 0, 0, 1.1};
Cylinder(3) = {6, 0, 0, 5, 3.5, 1, 0.8};
Cylinder(4) = {6, 0, 0, 5, -3.5, -1.5, 0.8};
Sphere(5) = {11, 3.5, 1, 0.9};
Sphere(6) = {11, -3.5, -1.5, 0.9};
Cylinder(7) = {11, 3.5, 1, 3, 2, 3.5, 0.6};
Cylinder(8) = {11, 3.5, 1, 4, 2, -2.5, 0.6};
Cylinder(9) = {11, -3.5, -1.5, 4, -1, 2.5, 0.6};
Cylinder(10) = {11, -3.5, -1.5, 3, -3, -3, 0.6};
BooleanUnion(11) = { Volume{1}; Delete; }{ Volume{2:10}; Delete; };

inlet() = Surface In BoundingBox{-0.1, -2, -2, 0.1, 2, 2};
x() = {14, 15, 15, 14};
y() = {5.5, 5.5, -4.5, -6.5};
z() = {4.5, -1.5, 1, -4.5};
outlets() = {};
For i In {0:3}
  outlets() += Surface In BoundingBox{x(i) - 1, y(i) - 1, z(i) - 1, x(i) + 1, y(i) + 1, z(i) + 1};
EndFor
trunk() = Surface In BoundingBox{-0.1, -2, -2, 6.1, 2, 2};
trunk() -= inlet();
wall() = Surface{:};
wall() -= {inlet(), outlets(), trunk()};
Physical Surface("inlet", 1) = inlet();
Physical Surface("outlets", 2) = outlets();
Physical Surface("wall", 3) = wall();
Physical Surface("trunk", 4) = trunk();
Physical Volume("fluid", 10) = {11};
Mesh.MeshSizeMax = h;
