# The GitHub Actions workflow is valid.
actionlint "$project"/.github/workflows/*.yml
