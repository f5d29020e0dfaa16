# OpenAPI Generator validates the description that an engine serves, and the Go client that it makes from it schedules,
# looks up and cancels. Go, because that client needs no library.
once fetch_tools
openapi() { java "${unverified[@]}" -jar "$tools/openapi-generator-cli.jar" "$@"; }

described=$project/src/main/resources/dev/tarry/http/openapi.json
mkdir client
cp "$project/.ci/checks/openapi-client.go" client/main.go
printf 'module check\n\ngo 1.18\n' >client/go.mod

openapi validate --recommend -i "$described" | tee validation
grep -x 'No validation issues detected.' validation
openapi generate -i "$described" -g go -o client/tarry --package-name tarry --additional-properties withGoMod=false \
    --global-property apis,models,supportingFiles,apiTests=false,apiDocs=false,modelDocs=false >generation
(cd client && GOPROXY=off go build -buildvcs=false -o ../run-client .)

use_shared_server
curl -fsS "$TARRY_URL/openapi.json" | cmp - "$described"
./run-client "$TARRY_URL" | grep -x 'scheduled, found and cancelled'
