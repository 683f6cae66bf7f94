package stateful

import (
	"errors"
	"fmt"

	"github.com/hashicorp/terraform-plugin-go/tfprotov6"
	"github.com/hashicorp/terraform-plugin-go/tftypes"
)

// Terraform's rules for what a provider may plan and return.

func as[T any](value tftypes.Value) T {
	result := new(T)
	return *must(result, value.As(result))
}

func attributesOf(value tftypes.Value) map[string]tftypes.Value {
	return as[map[string]tftypes.Value](value)
}

// proposed is the configuration, with the prior values of the computed attributes that it leaves out.
func proposed(schema *tfprotov6.Schema, prior, config tftypes.Value) tftypes.Value {
	if config.IsNull() {
		return config
	}
	configured, former := attributesOf(config), attributesOf(prior)
	values := map[string]tftypes.Value{}
	for _, attribute := range schema.Block.Attributes {
		value := configured[attribute.Name]
		switch {
		case attribute.WriteOnly:
			value = tftypes.NewValue(value.Type(), nil)
		case attribute.Computed && value.IsNull() && !prior.IsNull():
			value = former[attribute.Name]
		}
		values[attribute.Name] = value
	}
	return tftypes.NewValue(config.Type(), values)
}

func checkPlanFollowsConfig(at address, schema *tfprotov6.Schema, planned change) error {
	configured, former, values := attributesOf(planned.config), attributesOf(planned.before), attributesOf(planned.planned)
	for _, attribute := range schema.Block.Attributes {
		written, value := configured[attribute.Name], values[attribute.Name]
		isValid := value.Equal(written)
		switch {
		case attribute.WriteOnly:
			isValid = value.IsNull()
		case written.IsNull():
			isValid = isValid || attribute.Computed
		case !planned.before.IsNull():
			isValid = isValid || (!value.IsNull() && value.Equal(former[attribute.Name]))
		}
		if !isValid {
			return fmt.Errorf("invalid plan: %s.%s is %s, and the configuration has %s", at, attribute.Name, value, written)
		}
	}
	return nil
}

// checkKnownValuesStay compares a plan with the second plan, or that with the applied state.
func checkKnownValuesStay(path string, planned, actual tftypes.Value) error {
	if !planned.IsKnown() || planned.Equal(actual) {
		return nil
	}
	differs := fmt.Errorf("%s was %s, and is now %s", path, planned, actual)
	hasKeys := planned.Type().Is(tftypes.Object{}) || planned.Type().Is(tftypes.Map{})
	if !hasKeys || !actual.IsKnown() || planned.IsNull() != actual.IsNull() {
		return differs
	}
	before, after := attributesOf(planned), attributesOf(actual)
	if len(before) != len(after) {
		return differs
	}
	var errs []error
	for key, value := range before {
		if _, stays := after[key]; !stays {
			return differs
		}
		errs = append(errs, checkKnownValuesStay(path+"."+key, value, after[key]))
	}
	return errors.Join(errs...)
}
