# A stand-in for the package of this name, so that the project builds with no network.
name: dbt_utils
version: "1.0"
