// A pipe of radius 1 and length 4 along x, for layers.toml. Gmsh cuts its wall layers along diagonals that cross from layer to layer.
// The aspect is the size h of the cells over the height of the first layer.
// gmsh -3 crossed.geo -setnumber aspect 500
DefineConstant[ h = 0.26, aspect = 50 ];
growth = 1.5;
layers = Max(1, Ceil(Log(0.6 * aspect) / Log(growth)));
depth = Min(0.5, h / aspect * (growth^layers - 1) / (growth - 1));

Point(9) = {0, 0, 0};
For i In {0:3}
  Point(1 + i) = {0, Cos(i * Pi / 2), Sin(i * Pi / 2)};
  Point(5 + i) = {0, (1 - depth) * Cos(i * Pi / 2), (1 - depth) * Sin(i * Pi / 2)};
  Line(9 + i) = {1 + i, 5 + i};
EndFor
For i In {0:3}
  j = (i + 1) % 4;
  Circle(1 + i) = {1 + i, 9, 1 + j};
  Circle(5 + i) = {5 + i, 9, 5 + j};
  Curve Loop(1 + i) = {1 + i, 9 + j, -(5 + i), -(9 + i)};
  Plane Surface(1 + i) = {1 + i};
EndFor
Curve Loop(5) = {5:8};
Plane Surface(5) = {5};
Transfinite Curve{1:8} = Round(Pi / 2 / h) + 1;
Transfinite Curve{9:12} = layers + 1 Using Progression growth;
Transfinite Surface{1:4};

// Three lengths, of which the middle one is controlled.
lengths() = {1.6, 0.8, 1.6};
section() = {1:5};
For k In {0:2}
  made() = Extrude{lengths(k), 0, 0}{ Surface{section()}; Layers{Round(lengths(k) / h)}; };
  section() = made({0:24:6});
  sides~{k}() = made({2:20:6});
EndFor
Physical Surface("inlet") = {1:5};
Physical Surface("outlet") = {section()};
Physical Surface("wall") = {sides~{0}(), sides~{2}()};
Physical Surface("patch") = {sides~{1}()};
Physical Volume("fluid") = {Volume{:}};
