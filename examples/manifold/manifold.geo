// A block with a round inlet off the middle of one side, and a row of four outlets in the opposite side.
// gmsh -3 manifold.geo -o manifold.msh
SetFactory("OpenCASCADE");
DefineConstant[ h = 0.2 ];
Box(1) = {0, 0, 0, 3, 4.8, 1.6};
Disk(11) = {0, 1.9, 0.8, 0.55};
Rotate {{0, 1, 0}, {0, 1.9, 0.8}, Pi/2} { Surface{11}; }
For i In {1:4}
  Disk(11 + i) = {3, 1.2*i - 0.6, 0.8, 0.33};
  Rotate {{0, 1, 0}, {3, 1.2*i - 0.6, 0.8}, Pi/2} { Surface{11+i}; }
EndFor
BooleanFragments{ Volume{1}; Delete; }{ Surface{11:15}; Delete; }
wall() = Surface{:};
wall() -= {11:15};
Physical Surface("inlet") = {11};
Physical Surface("first") = {12};
Physical Surface("second") = {13};
Physical Surface("third") = {14};
Physical Surface("fourth") = {15};
Physical Surface("wall") = wall();
Physical Volume("block") = Volume{:};
Mesh.MeshSizeMax = h;
Mesh.MeshSizeMin = h;
