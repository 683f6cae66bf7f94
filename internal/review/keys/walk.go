package keys

import (
	"slices"

	"github.com/agext/levenshtein"
	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/hashicorp/terraform-plugin-go/tftypes"
	"github.com/zclconf/go-cty/cty"

	"github.com/devops/terraform-provider-devops/internal/model"
)

// passingFunctions return their arguments, or a combination that has the same keys.
var passingFunctions = []string{"merge", "concat", "coalesce", "try", "tolist", "toset", "tomap", "distinct", "sensitive"}

// walker follows an expression to the objects that are written out in the module. It evaluates nothing, so it does not
// see keys that come from a file, a variable's value or another module.
type walker struct {
	// named has each local value and each variable's default, as "local.gitea" or "var.gitea".
	named map[string]hcl.Expression
	// following has the names that the walk is inside of, so that a cycle ends.
	following map[string]bool
	found     []Unknown
}

func newWalker(blocks hcl.Blocks) *walker {
	w := &walker{named: map[string]hcl.Expression{}, following: map[string]bool{}}
	for _, block := range blocks {
		switch block.Type {
		case "variable":
			w.named["var."+block.Labels[0]] = expressionOf(block.Body, "default")
		case "locals":
			// Terraform itself reports a malformed block.
			attributes, _ := block.Body.JustAttributes()
			for name, attribute := range attributes {
				w.named["local."+name] = attribute.Expr
			}
		}
	}
	return w
}

func (w *walker) walk(expression hcl.Expression, valueType tftypes.Type, path string) {
	if expression == nil || !hasKeys(valueType) {
		return
	}
	switch typed := expression.(type) {
	case *hclsyntax.ParenthesesExpr:
		w.walk(typed.Expression, valueType, path)
	case *hclsyntax.ConditionalExpr:
		w.walk(typed.TrueResult, valueType, path)
		w.walk(typed.FalseResult, valueType, path)
	case *hclsyntax.ForExpr:
		if !typed.Group {
			w.walk(typed.ValExpr, elementOf(valueType), path)
		}
	case *hclsyntax.FunctionCallExpr:
		w.walkCall(typed, valueType, path)
	case *hclsyntax.ScopeTraversalExpr:
		w.follow(typed.Traversal, valueType, path)
	default:
		w.walkLiteral(expression, valueType, path)
	}
}

func (w *walker) walkCall(call *hclsyntax.FunctionCallExpr, valueType tftypes.Type, path string) {
	if !slices.Contains(passingFunctions, call.Name) {
		return
	}
	for i, argument := range call.Args {
		if call.ExpandFinal && i == len(call.Args)-1 {
			w.walk(argument, tftypes.List{ElementType: valueType}, path)
		} else {
			w.walk(argument, valueType, path)
		}
	}
}

// follow goes to the definition of local.tools, or to the part of it that local.tools.gitea names.
func (w *walker) follow(traversal hcl.Traversal, valueType tftypes.Type, path string) {
	var steps []string
	for _, step := range traversal[1:] {
		attribute, isAttribute := step.(hcl.TraverseAttr)
		if !isAttribute {
			return
		}
		steps = append(steps, attribute.Name)
	}
	if len(steps) == 0 {
		return
	}
	name := traversal.RootName() + "." + steps[0]
	if w.following[name] {
		return
	}
	expression := w.named[name]
	for _, step := range steps[1:] {
		expression = entryOf(expression, step)
	}
	w.following[name] = true
	w.walk(expression, valueType, path)
	delete(w.following, name)
}

func (w *walker) walkLiteral(expression hcl.Expression, valueType tftypes.Type, path string) {
	// An error says only that the expression is no literal list.
	items, _ := hcl.ExprList(expression)
	for _, item := range items {
		w.walk(item, elementOf(valueType), path)
	}
	object, isObject := valueType.(tftypes.Object)
	for _, entry := range entriesOf(expression) {
		key, isLiteral := keyOf(entry)
		switch {
		case !isObject && !isLiteral:
			w.walk(entry.Value, elementOf(valueType), path)
		case !isObject:
			w.walk(entry.Value, elementOf(valueType), path+"."+key)
		case !isLiteral:
		case object.AttributeTypes[key] != nil:
			w.walk(entry.Value, object.AttributeTypes[key], path+"."+key)
		default:
			at := entry.Key.Range()
			w.found = append(w.found, Unknown{File: at.Filename, Line: at.Start.Line, In: path, Key: key, Nearest: nearest(key, object)})
		}
	}
}

func entriesOf(expression hcl.Expression) []hcl.KeyValuePair {
	if expression == nil {
		return nil
	}
	// An error says only that the expression is no literal object.
	entries, _ := hcl.ExprMap(expression)
	return entries
}

func entryOf(expression hcl.Expression, name string) hcl.Expression {
	for _, entry := range entriesOf(expression) {
		if key, _ := keyOf(entry); key == name {
			return entry.Value
		}
	}
	return nil
}

func keyOf(entry hcl.KeyValuePair) (_ string, isLiteral bool) {
	// In JSON, only an evaluation with a context takes "${var.name}" for a template.
	value, problems := entry.Key.Value(&hcl.EvalContext{})
	if problems.HasErrors() || value.Type() != cty.String {
		return "", false
	}
	if !value.IsKnown() || value.IsNull() {
		return "", false
	}
	return value.AsString(), true
}

func nearest(key string, object tftypes.Object) (best string) {
	shortest := 4
	for _, known := range model.SortedKeys(object.AttributeTypes) {
		if distance := levenshtein.Distance(key, known, nil); distance < min(shortest, len(known)) {
			best, shortest = known, distance
		}
	}
	return best
}
