// A quarter of the ring 1 < r < 3 in the plane z = 5: quadrangles inside r = 2, and triangles outside.
// gmsh -2 -order 2 sector.geo -format msh41 -o sector-41.msh; likewise msh22 with -bin, and -o sector.mesh
// meshio convert sector-41.msh sector.vtu
Point(1) = {0, 0, 5};
For r In {1:3}
  Point(10 + r) = {r, 0, 5};
  Point(20 + r) = {0, r, 5};
  Circle(r) = {10 + r, 1, 20 + r};
EndFor
Line(4) = {11, 12};  Line(5) = {12, 13};  Line(6) = {21, 22};  Line(7) = {22, 23};
Curve Loop(1) = {4, 2, -6, -1};  Plane Surface(1) = {1};
Curve Loop(2) = {2, 7, -3, -5};  Plane Surface(2) = {2};  // clockwise
Transfinite Curve{1:3} = 5;
Transfinite Curve{4:7} = 2;
Transfinite Surface{1, 2};
Recombine Surface{1};
Physical Curve("inner", 1) = {1};
Physical Curve("middle", 2) = {2};
Physical Curve("outer", 3) = {3};
Physical Surface("near", 1) = {1};
Physical Surface("far", 2) = {2};
