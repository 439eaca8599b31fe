// Write makes the files of the top-level testdata folder, in the folder that it is given.
package main

import (
	"log"
	"os"

	"github.com/vkhic/vkhic/internal/testaid/samples"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: write FOLDER")
	}
	for _, sample := range samples.Testdata() {
		if _, err := sample.Write(os.Args[1]); err != nil {
			log.Fatal(err)
		}
	}
}
