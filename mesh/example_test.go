package mesh_test

import (
	"fmt"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/mesh"
)

// One tetrahedron with a named side, refined twice and spread over three ranks.
func ExampleNew() {
	err := dist.Local(3, func(c *dist.Comm) error {
		m, err := mesh.New(c, mesh.Arrays{
			Points:   [][3]float64{{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}},
			Tets:     [][4]int32{{0, 1, 2, 3}},
			Surfaces: []mesh.Surface{{Group: mesh.Group{Tag: 1, Name: "floor"}, Triangles: [][3]int32{{0, 1, 2}}}},
		})
		if err != nil {
			return err
		}
		if d := m.Refine().Refine().Partition().Inspect(); c.Rank() == 0 {
			floor := d.Boundaries[0]
			fmt.Printf("%d tetrahedra; the %s has %d faces and area %g\n", d.Tetrahedra, floor.Name, floor.Faces, floor.Area)
		}
		return nil
	})
	if err != nil {
		fmt.Println(err)
	}
	// Output: 64 tetrahedra; the floor has 16 faces and area 0.5
}
