// A unit cube for bend.toml, with round ports in its sides z = 0 and x = 0.
// gmsh -3 bend.geo -o bend.msh
SetFactory("OpenCASCADE");
DefineConstant[ h = 0.08 ];
outlet = 11; inlet = 12; radius = 0.18; along = 0.7;
Box(1) = {0, 0, 0, 1, 1, 1};
Disk(outlet) = {along, 0.5, 0, radius};
Disk(inlet) = {0, 0.5, along, radius};
Rotate {{0, 1, 0}, {0, 0.5, along}, Pi/2} { Surface{inlet}; }
BooleanFragments{ Volume{1}; Delete; }{ Surface{outlet, inlet}; Delete; }
Physical Surface("inlet") = {inlet};
Physical Surface("outlet") = {outlet};
Physical Surface("wall") = Surface{:};
Physical Surface("wall") -= {inlet, outlet};
Physical Volume("cube") = Volume{:};
Mesh.MeshSizeMin = h;
Mesh.MeshSizeMax = h;
