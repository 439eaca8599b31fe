name: GPU results
description: Send in what hicbench measured on your GPU
title: "Results: "
body:
  - type: markdown
    attributes:
      value: |
        With the machine idle, on mains power and with no validation layer, run:

        ```sh
        go install github.com/vkhic/vkhic/cmd/...@latest
        hicinfo -json > hicinfo.json
        hicbench -json > hicbench.json
        ```
  - type: input
    id: machine
    attributes:
      label: GPU, driver, CPU and operating system
    validations:
      required: true
  - type: textarea
    id: files
    attributes:
      label: hicinfo.json and hicbench.json
      description: Drop both files here.
    validations:
      required: true
  - type: textarea
    id: notes
    attributes:
      label: Anything that bears on the figures
      description: Resizable BAR, a laptop's power mode, a virtual machine.
