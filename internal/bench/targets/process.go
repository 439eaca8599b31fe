//go:build baseline

package main

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"github.com/vkhic/vkhic/internal/bench"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

// build is the variable in which scripts/bench gives the path of one build of ./runner.
type build string

// Today's library runs in a process of its own too, so that both have the same heap and the same one thread.
var (
	present = contender{name: "one-thread", build: "VKHIC_BENCH_PRESENT"}
	release = contender{name: "f23e239", build: "VKHIC_BENCH_RELEASE"}

	withCgo    = contender{name: "cgo", build: present.build}
	withoutCgo = contender{name: "no-cgo", build: "VKHIC_BENCH_NOCGO"}
)

// process is a trial that a runner does, and times by its own clock.
type process struct {
	command  *exec.Cmd
	requests io.WriteCloser
	replies  *bufio.Scanner
	stderr   bytes.Buffer
	file     string
	ended    bool
}

func startRunner(b build, workload bench.Workload, file string) (bench.Trial, error) {
	program := os.Getenv(string(b))
	if program == "" {
		return nil, fmt.Errorf("%w: %s is not set", vk.ErrUnsupported, b)
	}
	p := &process{command: exec.Command(program, string(workload), file), file: file}
	// With a second core, the collector would clear garbage away at no cost.
	p.command.Env = append(os.Environ(), "GOMAXPROCS=1")
	p.command.Stderr = &p.stderr
	var err error
	p.requests, err = p.command.StdinPipe()
	if err != nil {
		return nil, err
	}
	stdout, err := p.command.StdoutPipe()
	if err != nil {
		return nil, err
	}
	p.replies = bufio.NewScanner(stdout)
	err = p.command.Start()
	if err != nil {
		return nil, err
	}
	greeting, err := p.reply()
	if err != nil {
		return nil, err
	}
	if greeting == "unsupported" {
		return nil, errors.Join(fmt.Errorf("%w: the runner has no device", vk.ErrUnsupported), p.Close())
	}
	return p, nil
}

func (p *process) reply() (string, error) {
	if !p.replies.Scan() {
		return "", errors.Join(errors.New("the runner did not reply"), p.replies.Err(), p.Close())
	}
	return p.replies.Text(), nil
}

func (p *process) ask(request string) (string, error) {
	_, err := fmt.Fprintln(p.requests, request)
	if err != nil {
		return "", errors.Join(err, p.Close())
	}
	return p.reply()
}

func (p *process) Limits() (least, most int) { return 1, 1 << 30 }
func (p *process) Reset() error              { return nil }

func (p *process) Run(n int) (time.Duration, error) {
	reply, err := p.ask(strconv.Itoa(n))
	if err != nil {
		return 0, err
	}
	return time.ParseDuration(reply)
}

// Verify has the runner check its own work, and then compares its first level with today's.
func (p *process) Verify() error {
	digest, err := p.ask("verify")
	if err != nil {
		return err
	}
	source, err := texture.Load(p.file)
	if err != nil {
		return err
	}
	first, err := source.Subresource(0, 0, 0)
	if err != nil {
		return err
	}
	if digest != fmt.Sprintf("%x", sha256.Sum256(first.Data)) {
		return errors.New("the runner got other texels from the file")
	}
	return nil
}

// Close ends the runner's input, which ends the runner.
func (p *process) Close() error {
	if p.ended {
		return nil
	}
	p.ended = true
	err := errors.Join(p.requests.Close(), p.command.Wait())
	if err != nil {
		return fmt.Errorf("%w: %s", err, strings.TrimSpace(p.stderr.String()))
	}
	return nil
}
