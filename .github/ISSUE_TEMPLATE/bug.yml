name: Bug report
description: Something fails, or gives wrong texels
body:
  - type: textarea
    id: what
    attributes:
      label: What happened
      description: What you called, what you expected, and the whole error. Does VKHIC_PATH=staged change it?
    validations:
      required: true
  - type: textarea
    id: hicinfo
    attributes:
      label: hicinfo -json
      description: >-
        Run `go run github.com/vkhic/vkhic/cmd/hicinfo@latest -json > hicinfo.json`, and drop the file here.
    validations:
      required: true
  - type: textarea
    id: selftest
    attributes:
      label: For wrong texels or a crash, the last lines of hicbench -verify
      render: text
  - type: input
    id: platform
    attributes:
      label: Operating system, go version and vkhic version
    validations:
      required: true
  - type: textarea
    id: validation
    attributes:
      label: Validation messages, if any
      render: text
