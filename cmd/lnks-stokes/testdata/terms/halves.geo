// A plane channel in two halves, controlled along the floor of the first.
// gmsh -2 halves.geo
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {2, 0, 0};
Point(4) = {2, 1, 0}; Point(5) = {1, 1, 0}; Point(6) = {0, 1, 0};
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor
Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, 6}; Plane Surface(1) = {1};
Curve Loop(2) = {2, 3, 4, -7}; Plane Surface(2) = {2};
Physical Curve("floor") = {1}; Physical Curve("wall") = {2, 4, 5};
Physical Curve("outlet") = {3}; Physical Curve("inlet") = {6};
Physical Surface("upstream") = {1}; Physical Surface("downstream") = {2};
Mesh.MeshSizeMax = 0.2;
