package io.pagewell.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.testing.Data;
import io.pagewell.testing.Run;
import io.pagewell.testing.Server;
import java.nio.file.Path;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** A real Linux guest on a vhost-user disk. It is one story, because a boot takes seconds. */
class LinuxGuestIT extends ServedImage {
  private static final String FORGET = "echo 3 >/proc/sys/vm/drop_caches";
  private static final String VERIFY = FORGET + " && cmp /data /mnt/a && cmp /data /mnt/b";
  private static final String READ_FIRST_PAGE =
      "dd if=/dev/vda of=/dev/null bs=4k count=1 iflag=direct";

  private static final String REWRITE_TWO_PAGES =
      "dd if=/dev/vda of=/dev/vda bs=4k count=2 iflag=direct oflag=direct";

  private Server server;

  @AfterEach
  void killTheServer() throws Exception {
    if (server != null) {
      server.close();
    }
  }

  /** The cache is smaller than the guest's files. */
  private void serve() throws Exception {
    killTheServer();
    String launcher = Path.of("pagewell").toAbsolutePath().toString();
    server =
        new Server(Run.builder(launcher, "serve", image, "--vhost-user", socket, "--cache", "4M"));
  }

  @Test
  void aGuestKeepsExt4ThroughAPauseARestartAndACrash() throws Exception {
    Data.sparseFile(image, 64 * MIB);
    serve();
    try (VirtualMachine guest = new VirtualMachine(folder, socket)) {
      guest.awaitShell();
      assertThat(guest.run("cd /sys/block/vda; cat serial; echo; cat cache_type size; ls mq; cd"))
          .isEqualToIgnoringWhitespace("pagewell write back 131072 0 1");
      guest.run("real-mke2fs -q -t ext4 -b 4096 /dev/vda && mount -t ext4 /dev/vda /mnt");
      guest.run(
          "head -c 100000 /dev/urandom >/seed; for i in $(seq 40); do echo /seed; done | xargs cat >/data");
      guest.run("cp /data /mnt/a && cp /data /mnt/b && cp /data /mnt/c && sync && " + VERIFY);
      trim(guest);
      restartWhileItWrites(guest);
      Run.pagewell("control", socket, "grow", "65M").succeeded();
      guest.run("until grep -qx 133120 /sys/block/vda/size; do sleep 0.1; done");
      crashWithAnUnflushedWrite(guest);
      if (Boolean.getBoolean("pagewell.rebootGuest")) {
        guest.run("mount -t ext4 /dev/vda /mnt && cp /data /mnt/copy && sync");
        guest.order("system_reset");
        guest.awaitShell();
        guest.run("mount -t ext4 /dev/vda /mnt && cp /mnt/copy /data && umount /mnt");
      }
      crashWithoutAWriteCache(guest);
      guest.run("mount -t ext4 /dev/vda /mnt && " + VERIFY + " && umount /mnt");
    }
    server.stop();
    Run.tool("e2fsck", "-fn", image).succeeded();
  }

  private void trim(VirtualMachine guest) throws Exception {
    long before = Data.allocatedBytes(image);
    guest.run("rm /mnt/c && sync && fstrim /mnt");
    assertThat(Data.allocatedBytes(image)).isLessThan(before - 3 * MIB);
  }

  private void restartWhileItWrites(VirtualMachine guest) throws Exception {
    guest.run(
        "while [ ! -e /enough ]; do dd if=/data of=/mnt/b bs=64k oflag=direct conv=notrunc"
            + " status=none || touch /failed; done &");
    guest.order("stop");
    guest.order("cont");
    guest.order("object_add memory-backend-memfd,id=more,size=128M,share=on");
    guest.order("device_add pc-dimm,memdev=more");
    guest.run("dd if=/seed of=/mnt/a bs=4k count=8 skip=1 seek=1 oflag=direct conv=notrunc");
    server.stop();
    serve();
    guest.run("touch /enough && wait && [ ! -e /failed ] && " + VERIFY + " && umount /mnt");
  }

  private void crashWithoutAWriteCache(VirtualMachine guest) throws Exception {
    assertThat(server.errors()).hasLineCount(1).contains("I/O errors");
    guest.run("echo 'write through' >/sys/block/vda/cache_type && " + REWRITE_TWO_PAGES);
    serve();
  }

  /** Loading the driver again resets the device, as a reboot does. */
  private void crashWithAnUnflushedWrite(VirtualMachine guest) throws Exception {
    guest.run(REWRITE_TWO_PAGES);
    serve();
    assertThat(guest.run("! " + READ_FIRST_PAGE)).contains("Input/output error");
    guest.run("rmmod virtio_blk && modprobe virtio_blk && " + READ_FIRST_PAGE);
  }
}
