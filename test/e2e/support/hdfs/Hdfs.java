import java.io.*;
import java.security.PrivilegedExceptionAction;
import java.util.*;
import org.apache.commons.io.FileUtils;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.ha.HAServiceProtocol.*;
import org.apache.hadoop.hdfs.HdfsConfiguration;
import org.apache.hadoop.hdfs.protocol.HdfsConstants.*;
import org.apache.hadoop.hdfs.server.datanode.DataNode;
import org.apache.hadoop.hdfs.server.namenode.*;
import org.apache.hadoop.io.Text;
import org.apache.hadoop.metrics2.lib.DefaultMetricsSystem;
import org.apache.hadoop.security.UserGroupInformation;
import org.apache.hadoop.security.token.Token;
import org.apache.kerby.kerberos.kerb.server.SimpleKdcServer;

/**
 * This program runs Hadoop's own NameNodes and DataNode in one JVM. Usage: Hdfs FOLDER NAMENODES [KDC_PORT]
 * Each line of input is a command, and gets one line that starts with "answer".
 */
public class Hdfs {
  static final StateChangeRequestInfo BY_USER = new StateChangeRequestInfo(RequestSource.REQUEST_BY_USER);
  static final List<NameNode> nameNodes = new ArrayList<>();
  static NameNode active;

  public static void main(String[] args) {
    try {
      start(new File(args[0]), Integer.parseInt(args[1]), args.length > 2 ? Integer.parseInt(args[2]) : 0);
      BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
      for (String line; (line = input.readLine()) != null; ) System.out.println("answer " + obey(line.split(" ")));
    } catch (Throwable error) {
      error.printStackTrace();
    }
    Runtime.getRuntime().halt(0);
  }

  static void start(File folder, int count, int kdcPort) throws Exception {
    if (kdcPort > 0) startKerberos(folder, kdcPort);
    DefaultMetricsSystem.setMiniClusterMode(true);
    EditLogFileOutputStream.setShouldSkipFsyncForTesting(true);
    NameNode.format(settingsOf(folder, 0));
    for (int index = 1; index < count; index++) {
      FileUtils.copyDirectory(new File(folder, "name-0"), new File(folder, "name-" + index));
    }
    for (int index = 0; index < count; index++) {
      nameNodes.add(NameNode.createNameNode(new String[0], settingsOf(folder, index)));
    }
    active = nameNodes.get(0);
    if (count > 1) active.getRpcServer().transitionToActive(BY_USER);

    DataNode.createDataNode(new String[0], new HdfsConfiguration());
    for (NameNode nameNode : nameNodes) {
      while (nameNode.getNamesystem().getCapacityRemaining() == 0) Thread.sleep(50);
    }
    active.getRpcServer().mkdirs("/open", new FsPermission((short) 0777), true);
    active.getRpcServer().setPermission("/open", new FsPermission((short) 0777));
  }

  static Configuration settingsOf(File folder, int index) {
    Configuration settings = new HdfsConfiguration();
    if (settings.get("dfs.nameservices") != null) settings.set("dfs.ha.namenode.id", "n" + index);
    settings.set("dfs.namenode.name.dir", new File(folder, "name-" + index).toURI().toString());
    return settings;
  }

  static void startKerberos(File folder, int port) throws Exception {
    SimpleKdcServer kdc = new SimpleKdcServer();
    kdc.setWorkDir(folder);
    kdc.setKdcRealm("TEST");
    kdc.setKdcHost("localhost");
    kdc.setAllowUdp(false);
    kdc.setKdcTcpPort(port);
    kdc.init();
    kdc.start();
    kdc.createAndExportPrincipals(new File(folder, "keytab"), "hdfs/localhost@TEST", "HTTP/localhost@TEST");
  }

  static String obey(String[] words) throws Exception {
    switch (words[0]) {
      case "ready" -> {}
      case "failover" -> {
        active.getRpcServer().transitionToStandby(BY_USER);
        active = nameNodes.get(1 - nameNodes.indexOf(active));
        active.getRpcServer().transitionToActive(BY_USER);
      }
      case "safemode" -> active.getRpcServer().setSafeMode(SafeModeAction.valueOf("SAFEMODE_" + words[1]), true);
      case "token" -> {
        UserGroupInformation user = UserGroupInformation.createRemoteUser(words[1]);
        user.setAuthenticationMethod(UserGroupInformation.AuthenticationMethod.KERBEROS);
        PrivilegedExceptionAction<Token<?>> issue = () -> active.getRpcServer().getDelegationToken(new Text("hdfs"));
        return user.doAs(issue).encodeToUrlString();
      }
      case "cancel" -> {
        var token = new Token<org.apache.hadoop.hdfs.security.token.delegation.DelegationTokenIdentifier>();
        token.decodeFromUrlString(words[1]);
        active.getRpcServer().cancelDelegationToken(token);
      }
      default -> throw new IllegalArgumentException(words[0]);
    }
    return "done";
  }
}
