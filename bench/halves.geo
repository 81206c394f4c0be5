// A channel in two halves, controlled along the floor of the first. It is plane unless it has a depth.
SetFactory("OpenCASCADE");
DefineConstant[ h = 0.1, depth = 0 ];
Rectangle(1) = {0, 0, 0, 1, 1};
Rectangle(2) = {1, 0, 0, 1, 1};
BooleanFragments{ Surface{1, 2}; Delete; }{}
e = 1e-4;
If (depth > 0)
  Extrude {0, 0, depth} { Surface{1, 2}; }
  floor() = Surface In BoundingBox {-e, -e, -e, 1 + e, e, depth + e};
  inlet() = Surface In BoundingBox {-e, -e, -e, e, 1 + e, depth + e};
  outlet() = Surface In BoundingBox {2 - e, -e, -e, 2 + e, 1 + e, depth + e};
  wall() = Abs(CombinedBoundary{ Volume{1, 2}; });
  wall() -= {floor(), inlet(), outlet()};
  Physical Surface("floor") = floor(); Physical Surface("wall") = wall();
  Physical Surface("inlet") = inlet(); Physical Surface("outlet") = outlet();
  Physical Volume("near") = {1}; Physical Volume("far") = {2};
Else
  floor() = Curve In BoundingBox {-e, -e, -e, 1 + e, e, e};
  inlet() = Curve In BoundingBox {-e, -e, -e, e, 1 + e, e};
  outlet() = Curve In BoundingBox {2 - e, -e, -e, 2 + e, 1 + e, e};
  wall() = Abs(CombinedBoundary{ Surface{1, 2}; });
  wall() -= {floor(), inlet(), outlet()};
  Physical Curve("floor") = floor(); Physical Curve("wall") = wall();
  Physical Curve("inlet") = inlet(); Physical Curve("outlet") = outlet();
  Physical Surface("near") = {1}; Physical Surface("far") = {2};
EndIf
Mesh.MeshSizeMin = h; Mesh.MeshSizeMax = h;
