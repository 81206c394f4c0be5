// Two unit cubes in a row. The first is the pump, and the top of the second is the slot.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1, 1, 1};
Box(2) = {1, 0, 0, 1, 1, 1};
Coherence;

e = 1e-3;
inlet() = Surface In BoundingBox {-e, -e, -e, e, 1 + e, 1 + e};
outlet() = Surface In BoundingBox {2 - e, -e, -e, 2 + e, 1 + e, 1 + e};
slot() = Surface In BoundingBox {1 - e, 1 - e, -e, 2 + e, 1 + e, 1 + e};
wall() = Abs(CombinedBoundary{ Volume{:}; });
wall() -= {inlet(), outlet(), slot()};

Physical Surface("inlet") = inlet();
Physical Surface("outlet") = outlet();
Physical Surface("slot") = slot();
Physical Surface("wall") = wall();
Physical Volume("pump") = {1};
Physical Volume("rest") = {2};

MeshSize{ Point{:} } = 1;
