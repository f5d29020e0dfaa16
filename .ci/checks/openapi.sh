# OpenAPI Generator validates the description that an engine serves, and the Go client that it makes from it schedules,
# looks up and cancels. Go, because that client needs no library.
generator=7.27.0
mvn -B -q -f "$project/pom.xml" dependency:copy -DoutputDirectory="$PWD" \
    -Dartifact="org.openapitools:openapi-generator-cli:$generator"
openapi() { java -XX:TieredStopAtLevel=1 -XX:+UseSerialGC -jar "openapi-generator-cli-$generator.jar" "$@"; }

described=$project/src/main/resources/dev/tarry/http/openapi.json
mkdir client
cp "$project/.ci/checks/openapi-client.go" client/main.go
printf 'module check\n\ngo 1.18\n' >client/go.mod

# While the server starts.
(
    openapi validate --recommend -i "$described" | tee validation
    grep -x 'No validation issues detected.' validation
    openapi generate -i "$described" -g go -o client/tarry --package-name tarry --additional-properties withGoMod=false \
        --global-property apis,models,supportingFiles,apiTests=false,apiDocs=false,modelDocs=false >generation
    cd client
    GOPROXY=off go build -buildvcs=false -o ../run-client .
) &
building=$!
serve "$project/bin/tarry" standalone
wait "$building"

curl -fsS http://127.0.0.1:7080/openapi.json | cmp - "$described"
./run-client | grep -x 'scheduled, found and cancelled'
