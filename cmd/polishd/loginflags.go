package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"polishd/controller/mqtt"
)

const (
	userVariable     = "POLISHD_USER"
	passwordVariable = "POLISHD_PASSWORD"
)

// addLoginFlags gives cmd a login at the broker. No flag takes the password itself, since
// every user of the computer can read a command line.
func addLoginFlags(cmd *cobra.Command) (read func() (mqtt.Login, error)) {
	name := cmd.Flags().String("user", "", "log in to the broker under this `name` (default $"+userVariable+")")
	file := cmd.Flags().String("password-file", "", "a `file` with the password on its first line (default $"+passwordVariable+", or ask)")
	return func() (login mqtt.Login, err error) {
		login = mqtt.Login{User: cmp.Or(*name, os.Getenv(userVariable)), Password: os.Getenv(passwordVariable)}
		switch {
		case login.User == "" && *file != "":
			return login, usageError{errors.New("--password-file needs --user")}
		case login.User == "":
			login.Password = ""
		case *file != "":
			login.Password, err = mqtt.ReadPassword(*file)
		case login.Password == "" && onTerminal(cmd):
			login.Password, err = askPassword(cmd, "Password for "+terminalText(login.User))
		}
		return login, err
	}
}

func onTerminal(cmd *cobra.Command) bool {
	in, ok := cmd.InOrStdin().(*os.File)
	return ok && term.IsTerminal(int(in.Fd()))
}

// askPassword reads from the terminal without echo, and restores the echo if interrupted.
func askPassword(cmd *cobra.Command, prompt string) (string, error) {
	fd := int(cmd.InOrStdin().(*os.File).Fd())
	before, err := term.GetState(fd)
	if err != nil {
		return "", err
	}
	fmt.Fprint(cmd.ErrOrStderr(), prompt+": ")
	defer fmt.Fprintln(cmd.ErrOrStderr())
	var password []byte
	done := make(chan error, 1)
	go func() {
		var err error
		password, err = term.ReadPassword(fd)
		done <- err
	}()
	select {
	case err := <-done:
		return string(password), err
	case <-cmd.Context().Done():
		return "", errors.Join(errors.New("interrupted"), term.Restore(fd, before))
	}
}
