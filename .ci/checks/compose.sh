# The Compose file is valid, with its optional services. ComposeIT runs what it describes.
if command -v docker-compose; then compose=(docker-compose); else compose=(docker compose); fi
"${compose[@]}" -f "$project/docker-compose.yml" --profile monitoring config --quiet
