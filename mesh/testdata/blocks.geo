// Two unit cubes side by side, with the groups that trouble a reader. make.sh meshes it.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1, 1, 1};
Box(2) = {1, 0, 0, 1, 1, 1};
BooleanFragments{ Volume{1, 2}; Delete; }{}
e = 1e-3;
inlet() = Surface In BoundingBox {-e, -e, -e, e, 1 + e, 1 + e};
middle() = Surface In BoundingBox {1 - e, -e, -e, 1 + e, 1 + e, 1 + e};
outlet() = Surface In BoundingBox {2 - e, -e, -e, 2 + e, 1 + e, 1 + e};
floor() = Surface In BoundingBox {-e, -e, -e, 2 + e, 1 + e, e};
Physical Point("corner", 1) = {1};
Physical Curve("edge", 1) = {1};
Physical Surface("entrée gauche", 1) = inlet();
Physical Surface("ends", 2) = {inlet(), outlet()};
Physical Surface("middle", 3) = middle();
Physical Surface(7) = {-floor(0), floor(1)};
Physical Volume("fluid", 1) = {1, 2};
Physical Volume("left", 2) = {1};
Transfinite Curve{:} = 2;
Transfinite Surface{:};
Transfinite Volume{:};
