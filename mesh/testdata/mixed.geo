// Three unit cubes in a row: of prisms, of hexahedra, and of tetrahedra with pyramids on the quadrangles.
For i In {0:3}
  Point(1 + i) = {i, 0, 0, 2};
  Point(5 + i) = {i, 1, 0, 2};
  Line(1 + i) = {1 + i, 5 + i};
EndFor
For i In {0:2}
  Line(5 + i) = {1 + i, 2 + i};
  Line(8 + i) = {5 + i, 6 + i};
  Curve Loop(1 + i) = {5 + i, 2 + i, -(8 + i), -(1 + i)};
  Plane Surface(1 + i) = {1 + i};
EndFor
Transfinite Curve{1:10} = 2;
Transfinite Surface{1:3};
Recombine Surface{2};
Extrude {0, 0, 1} { Surface{1, 2}; Layers{2}; Recombine; }
Extrude {0, 0, 1} { Surface{3}; }
e = 1e-3;
Physical Surface("inlet", 1) = Surface In BoundingBox {-e, -e, -e, e, 1 + e, 1 + e};
Physical Surface("middle", 2) = Surface In BoundingBox {1 - e, -e, -e, 1 + e, 1 + e, 1 + e};
Physical Surface("floor", 3) = {1, 2, 3};
Physical Volume("layers", 4) = {1, 2};
Physical Volume("rest", 5) = {3};
