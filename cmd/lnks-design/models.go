package main

import (
	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/formats/report"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/models/nonconvex"
	"github.com/lnks-solver/lnks/models/nozzle"
	"github.com/lnks-solver/lnks/models/plate"
	"github.com/lnks-solver/lnks/models/qp"
	"github.com/lnks-solver/lnks/models/sheet"
	"github.com/lnks-solver/lnks/opt"
)

// model is a built-in problem, with its default size and method.
type model struct {
	name, summary string
	size          int
	method        string
	build         func(c *dist.Comm, size int) (instance, error)
}

// instance is a model at one size.
type instance struct {
	problem opt.Problem
	// show is collective, and gives rank 0 the view of a point. It is nil for a
	// model that has no fields.
	show func(state, design []float64) (view, error)
}

// view is a model's fields, as a table and as figures.
type view struct {
	columns []column
	draw    func(*report.Page)
}

var models = []model{
	{"nozzle", "elastic nozzle with a target pressure", nozzle.DefaultSize, "flecs", buildNozzle},
	{"plate", "lightest clamped plate under pressure", 400, "homotopy", buildPlate},
	{"sheet", "lightest cantilever loaded in its plane", 128, "auglag", buildSheet},
	{"qp", "convex quadratic program, dense inequalities", 100, "homotopy", withoutFields(qp.New)},
	{"nonconvex", "indefinite quadratic in a box", 100, "homotopy", withoutFields(nonconvex.New)},
}

func modelNames() []string {
	var names []string
	for _, m := range models {
		names = append(names, m.name)
	}
	return names
}

func modelNamed(name string) (model, error) {
	for _, m := range models {
		if m.name == name {
			return m, nil
		}
	}
	return model{}, input.Errorf("unknown model %q: %s", name, input.Suggest(name, modelNames()))
}

func buildNozzle(c *dist.Comm, size int) (instance, error) {
	p, err := nozzle.New(c, size)
	return instance{p, func(state, design []float64) (view, error) {
		profiles, err := p.Profiles(state, design)
		return nozzleView(profiles), err
	}}, err
}

func buildPlate(c *dist.Comm, size int) (instance, error) {
	p, err := plate.New(c, size)
	return instance{p, showStructure(p, "One quarter of the plate: the left and lower edges are clamped.")}, err
}

func buildSheet(c *dist.Comm, size int) (instance, error) {
	p, err := sheet.New(c, size)
	return instance{p, showStructure(p, "The left edge is held, and the load acts on the right.")}, err
}

func withoutFields[P opt.Problem](build func(*dist.Comm, int) (P, error)) func(*dist.Comm, int) (instance, error) {
	return func(c *dist.Comm, size int) (instance, error) {
		p, err := build(c, size)
		return instance{problem: p}, err
	}
}
