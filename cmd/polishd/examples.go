package main

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"polishd/configs"
	"polishd/dwell/input"
)

// exampleFiles are the paths of a shipped profile and recipe, once copied.
type exampleFiles struct {
	Profile string `json:"profile"`
	Recipe  string `json:"recipe"`
}

// writeExamples copies a process's profile and a recipe into dir: both, or neither. If adapt
// is not nil, the profile's text goes through it.
func writeExamples(dir string, process configs.Process, recipe string, adapt func([]byte) ([]byte, error)) (exampleFiles, error) {
	files := exampleFiles{filepath.Join(dir, "machine.yaml"), filepath.Join(dir, "recipe.yaml")}
	profileText, err := configs.Files.ReadFile("machines/" + string(process) + ".yaml")
	if err == nil && adapt != nil {
		profileText, err = adapt(profileText)
	}
	if err != nil {
		return files, err
	}
	recipeText, err := configs.Files.ReadFile("recipes/" + recipe + ".yaml")
	if err != nil {
		return files, err
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return files, input.FileError(dir, err)
	}
	const remedy = "name another folder"
	if err := writeNewFile(files.Profile, profileText, remedy); err != nil {
		return files, err
	}
	if err := writeNewFile(files.Recipe, recipeText, remedy); err != nil {
		return files, errors.Join(err, os.Remove(files.Profile))
	}
	return files, nil
}

// writeNewFile never replaces a file, and leaves no part of one. remedy is for a name that is taken.
func writeNewFile(path string, data []byte, remedy string) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, fs.ErrExist) {
		return &input.Error{File: path, Cause: "this file is already there, so nothing was written", Remedy: remedy}
	} else if err != nil {
		return input.FileError(path, err)
	}
	_, err = f.Write(data)
	if err = errors.Join(err, f.Close()); err != nil {
		return errors.Join(input.FileError(path, err), os.Remove(path))
	}
	return nil
}
