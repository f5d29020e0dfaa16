# The archive runs away from the checkout, from a path with spaces, through a relative link to a link. The shared server
# is started in that way too.
once unpack_archive
"$tarry" --version | grep -Fw "$version"
tar -tzf "$project/target/tarry-$version.tar.gz" >files
grep -F "/lib/tarry-$version.jar" files
absent lib/spring files

use_shared_server
"$tarry" schedule --route archive --in 1s hello
timeout 90 "$tarry" listen archive --count 1 | grep ' hello$'
