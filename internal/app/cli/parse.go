package cli

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/lnks-solver/lnks/internal/input"
)

// parse fills app.Flags and returns the chosen subcommand, or else the reply to
// --help or --version.
func (app App) parse(args []string) (command string, reply Result, err error) {
	var text strings.Builder
	var extra struct {
		Version bool `help:"Show the version, the kernel and the MPI library in use."`
	}
	helped := false
	parser, err := kong.New(app.Flags, kong.Name(app.Name), kong.Description(app.Description),
		kong.Vars(app.Vars), kong.Embed(&extra), kong.Writers(&text, &text),
		kong.ConfigureHelp(kong.HelpOptions{WrapUpperBound: 100}), kong.Exit(func(int) { helped = true }))
	if err != nil {
		return "", nil, err
	}
	parsed, err := parser.Parse(joinNegatives(args))
	switch {
	case helped:
		if app.Epilogue != "" {
			text.WriteString("\n" + strings.TrimSpace(app.Epilogue) + "\n")
		}
		return "", help{text.String()}, nil
	case hasFlag(args, "--version"):
		return "", newVersion(app.Name, flagValue(args, "--mpi-library")), nil
	case err != nil:
		return "", nil, explain(app.Name, err)
	}
	return parsed.Command(), nil, nil
}

type help struct {
	Text string `json:"help"`
}

func (h help) Summarise(w io.Writer) { fmt.Fprint(w, h.Text) }
func (help) ExitStatus() int         { return 0 }

// Kong's errors have no types, and suggest a spelling only when it is very near.
var (
	unknownFlag    = regexp.MustCompile(`^unknown flag (-[^\s,]*)`)
	unknownValue   = regexp.MustCompile(`^(\S+) must be one of (.*) but got "(.*)"$`)
	unknownCommand = regexp.MustCompile(`^unexpected argument ([^\s,]*)`)
)

// explain makes bad input of a parser's error, with the nearest valid spelling.
func explain(name string, err error) error {
	var parse *kong.ParseError
	if !errors.As(err, &parse) || parse.Context == nil || input.IsBad(err) {
		return input.Errorf("%w", err)
	}
	if m := unknownFlag.FindStringSubmatch(err.Error()); m != nil {
		var valid []string
		for _, f := range parse.Context.Flags() {
			valid = append(valid, "--"+f.Name)
		}
		return input.Errorf("unknown flag %s: %s", m[1], input.Suggest(m[1], valid))
	}
	if m := unknownValue.FindStringSubmatch(err.Error()); m != nil {
		valid := strings.Split(strings.ReplaceAll(m[2], `"`, ""), ",")
		return CheckChoice(m[1], m[3], slices.DeleteFunc(valid, func(v string) bool { return v == "" }))
	}
	commands := parse.Context.Model.Children
	if m := unknownCommand.FindStringSubmatch(err.Error()); m != nil && len(commands) > 0 && parse.Context.Selected() == nil {
		var valid []string
		for _, command := range commands {
			valid = append(valid, command.Name)
		}
		return CheckChoice("the command", m[1], valid)
	}
	return input.Errorf("%w (see %s --help)", err, name)
}

// CheckChoice refuses a value that is not among the valid ones. Kong's enum tag does the same.
func CheckChoice(flag, value string, valid []string) error {
	if slices.Contains(valid, value) {
		return nil
	}
	return input.Errorf("unknown value %q for %s: %s", value, flag, input.Suggest(value, valid))
}

// joinNegatives turns "--flag -1" into "--flag=-1", which kong would take for two flags.
func joinNegatives(args []string) []string {
	var joined []string
	for i, arg := range args {
		negative := len(arg) > 1 && arg[0] == '-' && strings.ContainsRune("0123456789.", rune(arg[1]))
		if negative && i > 0 && strings.HasPrefix(args[i-1], "--") && args[i-1] != "--" && !strings.Contains(args[i-1], "=") {
			joined[len(joined)-1] += "=" + arg
			continue
		}
		joined = append(joined, arg)
	}
	return joined
}

// hasFlag finds a switch in arguments that may not parse.
func hasFlag(args []string, flag string) bool {
	return slices.ContainsFunc(args, func(arg string) bool {
		name, value, _ := strings.Cut(arg, "=")
		on, _ := strconv.ParseBool(value)
		return arg == flag || name == flag && on
	})
}

// flagValue finds a flag's value in arguments that may not parse.
func flagValue(args []string, flag string) (value string) {
	for i, arg := range args {
		if joined, ok := strings.CutPrefix(arg, flag+"="); ok {
			value = joined
		} else if arg == flag && i+1 < len(args) {
			value = args[i+1]
		}
	}
	return value
}
