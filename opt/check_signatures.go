package opt

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
)

// optional lists the interfaces that a problem may add to [Problem].
var optional = []reflect.Type{
	reflect.TypeFor[Constrained](), reflect.TypeFor[SecondOrder](), reflect.TypeFor[Bounded](), reflect.TypeFor[Metric](),
	reflect.TypeFor[DesignPreconditioner](), reflect.TypeFor[DesignExtender](), reflect.TypeFor[KKTPreconditioner](), reflect.TypeFor[StateSolver](),
	reflect.TypeFor[LinearSolver](), reflect.TypeFor[FusedKKT](), reflect.TypeFor[Quadratic](),
	reflect.TypeFor[Continuable](), reflect.TypeFor[Keyed](),
}

// checkSignatures finds the methods that the optimisers would silently pass over:
// those with a name from an optional interface that the problem does not implement.
func (k *checker) checkSignatures() {
	problem := reflect.ValueOf(k.Problem)
	pointer := reflect.New(problem.Type()) // has the methods with pointer receivers too
	named := func(m reflect.Method) bool {
		return problem.MethodByName(m.Name).IsValid() || pointer.MethodByName(m.Name).IsValid()
	}
	for _, wanted := range optional {
		methods := slices.Collect(wanted.Methods())
		if problem.Type().Implements(wanted) || !slices.ContainsFunc(methods, named) {
			continue
		}
		for _, m := range methods {
			var cause error
			switch found := problem.MethodByName(m.Name); {
			case !named(m):
				cause = errors.New("it is missing, so the interface's other methods are never called")
			case !found.IsValid():
				cause = errors.New("it has a pointer receiver, and the problem is not a pointer")
			case found.Type() != m.Type:
				cause = fmt.Errorf("it is a %s and must be a %s, so it is never called", found.Type(), m.Type)
			default:
				continue
			}
			k.report = append(k.report, Finding{Method: m.Name, Claim: "implements " + wanted.String(), Error: math.Inf(1), Cause: cause})
		}
	}
}
