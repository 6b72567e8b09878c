"""The workloads behind the published figures. docs/reproducing.md says where their data comes from."""
