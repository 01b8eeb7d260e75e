package configs

import (
	"polishd/dwell/input"
	"polishd/dwell/recipe"
)

// LoadRecipe reads and checks a recipe. The files that it names are read when it is planned.
func LoadRecipe(path string) (*recipe.Recipe, error) {
	data, err := input.ReadFile(path, input.MaxYAMLBytes)
	if err != nil {
		return nil, err
	}
	r := &recipe.Recipe{}
	if err := input.DecodeYAML(path, data, r); err != nil {
		return nil, orMixedUp(err, input.DecodeYAML(path, data, &Profile{}), path, "a machine's profile, not a recipe")
	}
	return r, nil
}

// orMixedUp replaces the fault of a file that reads without one as the other kind.
func orMixedUp(fault, asOther error, file, what string) error {
	if asOther != nil {
		return fault
	}
	return &input.Error{File: file, Cause: "this is " + what, Remedy: "the profile goes after --machine, and the recipe after plan"}
}
