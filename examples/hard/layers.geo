// A channel of length 4 along x, between walls at y = ±1 and z = ±1. The latter two have graded layers of
// thin cells, and a disc on one is controlled. The aspect is the size h of the cells over the height of the first layer.
// gmsh -3 layers.geo -setnumber aspect 500
SetFactory("OpenCASCADE");
DefineConstant[ h = 0.26, aspect = 50 ];
growth = 1.5;
Rectangle(1) = {0, -1, -1, 4, 2};
Disk(2) = {2, 0, -1, 0.6};
BooleanFragments{ Surface{1, 2}; Delete; }{}
Mesh.MeshSizeMax = h;

// The heights of the layers, from a wall to the middle, and then mirrored.
depths() = {0};
For k In {0:99}
  If (depths(#depths() - 1) < 1)
    depths() += depths(k) + Min(h, h / aspect * growth^k);
  EndIf
EndFor
n = #depths() - 1;
For k In {1:2 * n}
  ones(k - 1) = 1;
  shares(k - 1) = (k <= n) ? depths(Min(k, n)) / depths(n) / 2 : 1 - depths(Min(2 * n - k, n)) / depths(n) / 2;
EndFor
Extrude{0, 0, 2}{ Surface{:}; Layers{{ones()}, {shares()}}; }

e = 1e-4;
inlet() = Surface In BoundingBox{-e, -2, -2, e, 2, 2};
outlet() = Surface In BoundingBox{4 - e, -2, -2, 4 + e, 2, 2};
wall() = Abs(CombinedBoundary{ Volume{:}; });
wall() -= {inlet(), outlet(), 2};
Physical Surface("inlet") = inlet();
Physical Surface("outlet") = outlet();
Physical Surface("wall") = wall();
Physical Surface("patch") = {2};
Physical Volume("fluid") = Volume{:};
