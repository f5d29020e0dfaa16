# Shared by the scripts in this folder.

# Writes FOLDER/classpath, which has these Maven artifacts with their own dependencies and none of Tarry's.
# Usage: fetch_classpath FOLDER GROUP:ARTIFACT:VERSION...
fetch_classpath() (
    folder=$1
    shift
    mkdir -p "$folder"
    {
        echo '<project><modelVersion>4.0.0</modelVersion>'
        echo '<groupId>dev.tarry</groupId><artifactId>fetched</artifactId><version>0</version><dependencies>'
        printf '%s\n' "$@" | while IFS=: read -r group artifact version; do
            echo "<dependency><groupId>$group</groupId><artifactId>$artifact</artifactId><version>$version</version></dependency>"
        done
        echo '</dependencies></project>'
    } >"$folder/pom.xml"
    mvn -B -q -f "$folder/pom.xml" org.apache.maven.plugins:maven-dependency-plugin:3.11.0:build-classpath \
        -Dmdep.outputFile="$folder/classpath"
)
