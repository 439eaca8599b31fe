name: GPU results
description: Send in what hicbench found on your GPU
title: "Results: "
body:
  - type: markdown
    attributes:
      value: |
        With the machine idle, on mains power and with no validation layer, run:

        ```sh
        go install github.com/vkhic/vkhic/cmd/...@latest
        hicbench -verify
        hicinfo -json > hicinfo.json
        hicbench -json > hicbench.json
        ```
  - type: textarea
    id: selftest
    attributes:
      label: The last lines of hicbench -verify
      description: From "system:" on. If it crashed, the last line of progress and what follows.
      render: text
    validations:
      required: true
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
      description: If you can spare the time for them, drop both files here.
  - type: textarea
    id: notes
    attributes:
      label: Anything that bears on the figures
      description: Resizable BAR, a laptop's power mode, a virtual machine.
