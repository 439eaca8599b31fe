//go:build baseline

// Runner repeats one job on one file, and times it. scripts/bench builds it against today's library and, with the tag
// release, against an earlier one. So it may use only what both have.
//
//	runner upload-file|update-file|load-file|parse-file FILE
//
// It prints "ready" or "unsupported", and then answers each line of its input: a count with the time of that many
// jobs, and "verify" with the SHA-256 of the first level that the last job gave.
package main

import (
	"bufio"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strconv"

	"github.com/vkhic/vkhic/internal/console"
	"github.com/vkhic/vkhic/vk"
)

func main() {
	signal.Ignore(os.Interrupt) // Ctrl-C is for the program that started this one, which still wants its last reply
	err := run(os.Args[1:])
	if err != nil {
		console.Fail(os.Stderr, "runner", err)
		os.Exit(1)
	}
}

func run(args []string) error {
	if len(args) != 2 {
		return errors.New("usage: runner upload-file|update-file|load-file|parse-file FILE")
	}
	j, err := newJob(args[0], args[1])
	if errors.Is(err, vk.ErrUnsupported) {
		_, err = fmt.Println("unsupported")
		return err
	}
	if err != nil {
		return err
	}
	return errors.Join(serve(j), j.close())
}

func serve(j job) error {
	_, err := fmt.Println("ready")
	requests := bufio.NewScanner(os.Stdin)
	for err == nil && requests.Scan() {
		var reply string
		reply, err = answer(j, requests.Text())
		if err == nil {
			_, err = fmt.Println(reply)
		}
	}
	return errors.Join(err, requests.Err())
}

func answer(j job, request string) (string, error) {
	if request == "verify" {
		return digest(j)
	}
	count, err := strconv.Atoi(request)
	if err != nil {
		return "", err
	}
	elapsed, err := repeat(j, count)
	return elapsed.String(), err
}

func digest(j job) (string, error) {
	made, err := j.result()
	if err != nil {
		return "", err
	}
	first, err := made.Subresource(0, 0, 0)
	return fmt.Sprintf("%x", sha256.Sum256(first.Data)), err
}
