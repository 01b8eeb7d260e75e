package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"polishd/controller/access"
	"polishd/dwell/input"
)

func init() { commands = append(commands, newPasswdCommand) }

type passwdResult struct {
	Name         string      `json:"name,omitempty"`
	Role         access.Role `json:"role,omitempty"`
	PasswordHash string      `json:"password_hash"`
}

func newPasswdCommand() *cobra.Command {
	role := access.Viewer
	cmd := &cobra.Command{
		Use:   "passwd [NAME]",
		Short: "Hash a password for the profile's accounts",
		Long: "Ask for a password, or read it from the first line of standard input, and print its hash.\n" +
			"Given a name, print a whole entry to paste under the profile's accounts key.",
		Example:           "  polishd passwd ada --role operator\n  polishd passwd < ada.password",
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := input.OneOf("--role", &role, access.Viewer, access.Operator); err != nil {
				return usageError{err}
			}
			hash, err := hashNewPassword(cmd)
			if err != nil {
				return err
			}
			if len(args) == 0 {
				return printResult(cmd, passwdResult{PasswordHash: hash}, func(w io.Writer) { fmt.Fprintln(w, hash) })
			}
			account := access.Account{Name: args[0], Role: role, PasswordHash: hash}
			if err := account.Validate(); err != nil {
				return err
			}
			return printResult(cmd, passwdResult(account), func(w io.Writer) {
				fmt.Fprintf(w, "  - {name: %q, role: %s, password_hash: %q}\n", account.Name, role, hash)
			})
		},
	}
	cmd.Flags().StringVar((*string)(&role), "role", string(role), "viewer or operator")
	return cmd
}

func hashNewPassword(cmd *cobra.Command) (string, error) {
	if !onTerminal(cmd) {
		password, err := access.ScanPassword("standard input", cmd.InOrStdin())
		if err != nil {
			return "", err
		}
		return access.Hash(password)
	}
	password, err := askPassword(cmd, "New password")
	if err != nil {
		return "", err
	}
	hash, err := access.Hash(password)
	if err != nil {
		return "", err
	}
	again, err := askPassword(cmd, "The same again")
	if err == nil && again != password {
		err = errors.New("the two passwords differ")
	}
	return hash, err
}
