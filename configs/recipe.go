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
		return nil, err
	}
	return r, nil
}
