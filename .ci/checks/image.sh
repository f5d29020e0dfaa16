# Jib builds the image, here on no base, and its files run as its user on this machine's Java.
once fetch_tools
mvn -B -q --offline -f "$project/pom.xml" jib:buildTar -Dimage.base=scratch
tar -xf "$project/target/jib-image.tar"
mkdir root
layers=$(jq -er '.[0].Layers[]' manifest.json)
for layer in $layers; do tar --warning=no-unknown-keyword -xpzf "$layer" -C root; done
mkdir -m 1777 root/tmp

user=$(jq -r .config.User config.json)
[[ $user =~ ^[1-9][0-9]*:0$ ]] || fail "the user $user is root, or is not in the group that owns the data folder"
as_user=()
if ((EUID == 0)); then as_user=(setpriv --reuid "${user%:*}" --regid "${user#*:}" --clear-groups); fi

root=$PWD/root
data=$root$(jq -r '.config.Env[] | select(startswith("TARRY_DATA_DIR=")) | split("=")[1]' config.json)
[ "$(stat -c %a "$data")" = 775 ]
"${as_user[@]}" touch "$data/written"
entry_point=$root$(jq -r '.config.Entrypoint[0]' config.json)
mkdir empty
cd empty
demo "${as_user[@]}" env JAVA_OPTS="$JAVA_OPTS -Djava.io.tmpdir=$root/tmp" "$entry_point"
