package ergodic

import (
	"context"
	"errors"
	"slices"
)

// A Route is one way to a model's answer.
type Route struct {
	// Method is what asks for this route. A route whose method is Auto is Auto's alone.
	Method Method
	// Obstacle, if not empty, says why the route does not apply.
	Obstacle string
	// Cost is the predicted work, in any unit that the model's routes share.
	Cost float64
	// OnRequest keeps Auto from taking the route.
	OnRequest bool
	// Solve gets the caller's settings with the route's method. Their zeros are kept,
	// since a default, such as the tolerance, may depend on the method.
	Solve func(ctx context.Context, settings Settings) (*Result, error)
}

// Routes is a [Model] that chooses among its routes, and falls back from one to the next.
type Routes []Route

// RoutesOf returns the methods of some models as routes to one answer. Auto is left
// to the first, and each other method to the first model that offers it.
func RoutesOf(first Model, others ...Model) Routes {
	routes := Routes{{Method: Auto, Solve: first.Solve}}
	for _, model := range append([]Model{first}, others...) {
		for _, method := range model.Methods() {
			routes = append(routes, Route{Method: method, OnRequest: true, Solve: model.Solve})
		}
	}
	return routes
}

// Methods lists the methods of the routes that apply.
func (routes Routes) Methods() (methods []Method) {
	for _, r := range routes {
		if r.Method != Auto && r.Obstacle == "" && !slices.Contains(methods, r.Method) {
			methods = append(methods, r.Method)
		}
	}
	return methods
}

// Solve takes the route that the settings ask for. Auto tries the cheapest first, the
// earlier of two equals, and goes on to the next while they refuse the model, reach a
// limit or miss the tolerance. If all fail, it reports the first failure that is no refusal.
func (routes Routes) Solve(ctx context.Context, settings Settings) (*Result, error) {
	if _, err := settings.Resolve([]Method{settings.Method}); err != nil {
		return nil, err
	}
	if settings.Method != "" && settings.Method != Auto {
		return routes.solveBy(ctx, settings)
	}
	var failure error
	for i := routes.after(-1); i >= 0; i = routes.after(i) {
		settings.Method = routes[i].Method
		result, err := routes[i].Solve(ctx, settings)
		if err == nil || ctx.Err() != nil || !concernsOneRoute(err) {
			return result, err
		}
		if _, refused := errors.AsType[*MethodError](failure); refused || failure == nil {
			failure = err
		}
	}
	if failure == nil {
		failure = &MethodError{Method: Auto, Offered: routes.Methods()}
	}
	return nil, failure
}

func (routes Routes) solveBy(ctx context.Context, settings Settings) (*Result, error) {
	obstacle := ""
	for _, r := range routes {
		if r.Method == settings.Method && r.Obstacle == "" {
			return r.Solve(ctx, settings)
		} else if r.Method == settings.Method {
			obstacle = r.Obstacle
		}
	}
	return nil, &MethodError{Method: settings.Method, Reason: obstacle, Offered: routes.Methods()}
}

// after returns the route that Auto tries after another, or after none for -1. It
// sorts nothing, because the quickest models are solved in microseconds.
func (routes Routes) after(last int) (next int) {
	precedes := func(i, j int) bool {
		return routes[i].Cost < routes[j].Cost || routes[i].Cost == routes[j].Cost && i < j
	}
	next = -1
	for i := range routes {
		open := routes[i].Obstacle == "" && !routes[i].OnRequest
		if open && (last < 0 || precedes(last, i)) && (next < 0 || precedes(i, next)) {
			next = i
		}
	}
	return next
}

// concernsOneRoute reports whether another route may succeed where one has failed. A
// partial answer is not thrown away for that chance.
func concernsOneRoute(err error) bool {
	if _, partial := errors.AsType[*PartialError](err); partial {
		return false
	}
	missed, short := errors.AsType[*ToleranceError](err)
	return short && !missed.Inherent || errors.As(err, new(*MethodError)) || errors.As(err, new(*LimitError))
}
