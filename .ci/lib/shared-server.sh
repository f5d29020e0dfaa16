# One `tarry standalone`, from the archive, for the checks that neither stop their server nor choose its settings.
once unpack_archive
use_ports 1
serve "$tarry" standalone "${on_own_ports[@]}" --set partitions=3
touch ready
set +x
until [ -f "$scratch/finished" ]; do sleep 0.5; done
stop
