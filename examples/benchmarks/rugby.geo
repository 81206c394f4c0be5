// The unit square for rugby.toml: a region to design, within a margin that stays fluid.
// gmsh -2 rugby.geo -o rugby.msh
DefineConstant[ h = 0.02 ];
For ring In {0:1}
  low = 0.05*ring; high = 1 - low; n = 4*ring;
  Point(n+1) = {low, low, 0, h}; Point(n+2) = {high, low, 0, h}; Point(n+3) = {high, high, 0, h}; Point(n+4) = {low, high, 0, h};
  For k In {1:4}
    Line(n+k) = {n+k, n + k%4 + 1};
  EndFor
  Curve Loop(ring+1) = {n+1:n+4};
EndFor
Plane Surface(1) = {1, 2};
Plane Surface(2) = {2};
Physical Surface("margin") = {1};
Physical Surface("design") = {2};
Physical Curve("far") = {1:4};
